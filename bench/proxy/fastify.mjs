// The usual Fastify proxy with a limit: `node fastify.mjs PORT UPSTREAM LIMIT`.
import proxy from '@fastify/http-proxy'
import rateLimit from '@fastify/rate-limit'
import Fastify from 'fastify'

const [port, upstream, limit] = process.argv.slice(2)
const app = Fastify({ logger: false })
await app.register(rateLimit, { max: Number(limit), timeWindow: 60_000 })
await app.register(proxy, { upstream })
await app.listen({ host: '127.0.0.1', port: Number(port) })
