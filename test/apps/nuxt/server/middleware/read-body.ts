export default defineEventHandler(async (event) => {
  if (getHeader(event, 'x-read-first')) await readRawBody(event)
})
