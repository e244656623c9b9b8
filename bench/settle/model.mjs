// Serves the stand-in model on a free port, and prints its origin.
import { createServer } from 'node:http'
import { sendStream } from './stream.mjs'

const server = createServer({ keepAliveTimeout: 60_000 }, sendStream)
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`))
