const TITLES = {
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  413: 'Content Too Large',
  503: 'Service Unavailable',
}

export const PLAIN_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' }

export function problem(
  status: keyof typeof TITLES,
  detail: string,
  more: Record<string, string> = {},
): Response {
  const headers = { ...PLAIN_HEADERS, 'content-type': 'application/problem+json', ...more }
  return new Response(JSON.stringify({ type: 'about:blank', title: TITLES[status], status, detail }), {
    status,
    headers,
  })
}
