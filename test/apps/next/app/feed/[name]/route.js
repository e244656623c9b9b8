export const GET = () => new Response('A handler with no wrapper, outside /api.')
