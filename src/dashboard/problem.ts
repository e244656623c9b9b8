export function problem(status: number, detail: string, headers?: Record<string, string>): Response {
  return new Response(JSON.stringify({ type: 'about:blank', status, detail }), {
    status,
    headers: { 'content-type': 'application/problem+json', ...headers },
  })
}
