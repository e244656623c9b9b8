// An app that does nothing but answer: `node app.mjs PORT`.
import { createServer } from 'node:http'

const server = createServer({ keepAliveTimeout: 60_000 }, (_, response) => {
  response.setHeader('content-type', 'application/json')
  response.end('{"hello":"world"}')
})
server.listen(Number(process.argv[2]), '127.0.0.1')
