export const STATUS_TITLES: Partial<Record<number, string>> = {
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  413: 'Content Too Large',
  414: 'URI Too Long',
  429: 'Too Many Requests',
  500: 'Internal Server Error',
  503: 'Service Unavailable',
}

export const PLAIN_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' }

/** A problem document that no cache keeps. */
export function problem(
  status: number,
  detail?: string,
  more: Record<string, string> = {},
  code?: string,
  members?: object,
): Response {
  const headers = { ...PLAIN_HEADERS, 'content-type': 'application/problem+json', ...more }
  const body = { type: 'about:blank', title: STATUS_TITLES[status], status, detail, code, ...members }
  return new Response(JSON.stringify(body), { status, headers })
}
