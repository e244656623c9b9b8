export default defineEventHandler((event) => ({
  name: getRouterParam(event, 'name'),
  user: getHeader(event, 'x-headgate-user') ?? null,
  roles: event.headers.get('x-headgate-roles'),
}))
