// A server whose two routes are always over their limit. It tells its parent its port, and its CPU time when asked.
import { createServer } from 'node:http'
import { headgate } from 'headgate/node'

const spent = { limit: 1, window: '1h', by: 'global' }
const gate = headgate({
  challenge: { secret: crypto.randomUUID() },
  limits: { refuse: spent, challenge: { ...spent, onExceeded: 'challenge' } },
  rules: [
    { path: '/refuse', limit: 'refuse' },
    { path: '/challenge', limit: 'challenge' },
  ],
})

const server = createServer((request, response) => gate(request, response, () => response.end()))
server.listen(0, '127.0.0.1', async () => {
  const { port } = server.address()
  for (const path of ['refuse', 'challenge']) await fetch(`http://127.0.0.1:${port}/${path}`)
  process.send({ port })
})
process.on('message', () => {
  const { user, system } = process.cpuUsage()
  process.send(user + system)
})
process.on('disconnect', () => process.exit())
