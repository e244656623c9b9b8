const { HOST: hostname, PORT } = process.env

/** Serves a fetch handler with the server of whichever runtime this is. */
export async function listen(fetch) {
  const port = Number(PORT)
  if (globalThis.Bun) Bun.serve({ hostname, port, fetch })
  else if (globalThis.Deno) Deno.serve({ hostname, port }, fetch)
  else (await import('@hono/node-server')).serve({ hostname, port, fetch })
}
