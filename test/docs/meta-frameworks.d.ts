// Only fixture apps install these, and check the adapters against the real types. Doc samples need just their names.
declare module '@sveltejs/kit' {
  export type RequestEvent = Parameters<import('headgate/sveltekit').Handle>[0]['event']
}
declare module 'astro' {
  export type APIRoute = (context: Parameters<import('headgate/astro').Middleware>[0]) => Promise<Response>
}
declare module 'react-router' {
  export type LoaderFunctionArgs = import('headgate/react-router').MiddlewareArgs
  export function createRequestHandler(build: () => Promise<unknown>): (request: Request) => Promise<Response>
}
declare module 'virtual:react-router/server-build'
