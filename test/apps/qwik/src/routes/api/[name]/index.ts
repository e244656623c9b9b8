import type { RequestHandler } from '@builder.io/qwik-city'

export const onGet: RequestHandler = ({ json, params, request: { headers } }) => {
  json(200, {
    name: params.name,
    user: headers.get('x-headgate-user'),
    roles: headers.get('x-headgate-roles'),
  })
}
