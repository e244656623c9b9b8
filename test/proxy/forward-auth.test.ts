import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { PAGE, solve } from '../challenge/solver.ts'
import { projectRoot, scratchFolder } from '../support/cli.ts'
import { condaProgram, MAY_INSTALL, systemProgram } from '../support/install.mjs'
import { freePort, listen, send } from '../support/net.ts'
import { dial, echo, echoed, startProgram, startProxy, statuses, until } from './support.ts'

const POLICY = `export default {
  signIn: '/login',
  cors: { origins: 'https://app.test' },
  identify: (request) => (request.headers.get('cookie') === 'session=ada' ? { id: 'ada', roles: ['staff'] } : null),
  challenge: { secret: 'a secret of thirty-two bytes, or more', difficulty: 0.1, words: { failed: 'ä'.repeat(1500) } },
  limits: { busy: { limit: 0, window: '1h', onExceeded: 'challenge' }, api: { limit: 2, window: '1h' }, login: { limit: 1, window: '1h' } },
  rules: [
    { path: '/api/**', limit: 'api' },
    { path: '/login', method: 'POST', limit: 'login' },
    { path: '/busy', limit: 'busy' },
    { path: '/account/**', require: 'user' },
    { path: '/admin/**', require: { role: 'admin' } },
    { path: '/teaser', require: () => new Response('a preview') },
    { path: '/old/:id', redirect: { to: '/new/:id', status: 308 } },
    { host: 'closed.test', deny: '127.0.0.0/8' },
  ],
}`

function startGate(trusted: string) {
  const file = join(scratchFolder({ 'headgate.config.mjs': POLICY }), 'headgate.config.mjs')
  return startProxy(undefined, '--policy', file, '--forward-auth', '--trust-proxy', trusted)
}

/** The file that users are given, with only its three addresses changed. */
function shipped(name: string, gate: string, app: string) {
  const addresses = { '127.0.0.1:8080': new URL(gate).host, '127.0.0.1:3000': new URL(app).host }
  const text = readFileSync(join(projectRoot, 'deploy', name), 'utf8')
  return text.replace(/127\.0\.0\.1:(8080|3000)/g, (address) => addresses[address])
}

const FRONTS = {
  nginx(program: string, port: number, gate: string, app: string) {
    const site = shipped('nginx.conf', gate, app).replace('listen 80;', `listen 127.0.0.1:${port};`)
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${kind};`,
    )
    const main = `daemon off; master_process off; pid pid; events {} http { access_log off; ${paths.join('')} include site; }`
    return startProgram(program, ['-p', scratchFolder({ main, site }), '-e', 'stderr', '-c', 'main'])
  },
  caddy(program: string, port: number, gate: string, app: string) {
    const site = shipped('Caddyfile', gate, app).replace(':80 {', `:${port} {\n\tbind 127.0.0.1`)
    const folder = scratchFolder({ Caddyfile: `{\n\tadmin off\n}\n${site}` })
    const homes = { XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder }
    return startProgram(program, ['run', '--config', join(folder, 'Caddyfile')], homes)
  },
  traefik(program: string, port: number, gate: string, app: string) {
    const folder = scratchFolder({ 'traefik.yml': shipped('traefik.yml', gate, app) })
    return startProgram(program, [
      `--entryPoints.web.address=127.0.0.1:${port}`,
      `--providers.file.filename=${join(folder, 'traefik.yml')}`,
      '--global.checkNewVersion=false',
      '--global.sendAnonymousUsage=false',
    ])
  },
}

const ada = { Cookie: 'session=ada' }

test.for(['nginx', 'caddy', 'traefik'] as const)(
  "behind %s, a client sees the gate's own answers and the app learns the user",
  MAY_INSTALL,
  async (name, { skip }) => {
    // Traefik takes any 2xx for a pass, and gives the client nothing of it.
    const seesPasses = name !== 'traefik'
    const program =
      (await (name === 'traefik' ? condaProgram(name, 'traefik=3.7') : systemProgram(name))) ?? skip()
    const reached: string[] = []
    const app = await listen((request, response) => {
      reached.push(`${request.method} ${request.url}`)
      if (request.url === '/app-says-no') response.writeHead(403).end('from the app')
      else void echo(request, response)
    })
    const gate = await startGate('127.0.0.1')
    const port = await freePort()
    const front = FRONTS[name](program, port, gate.origin, app)
    const origin = `http://127.0.0.1:${port}`
    await until(() => expect(send(origin, '/'), front.output.stderr).resolves.toMatchObject({ status: 200 }))
    const from = '127.0.0.2'

    const open = await send(origin, '/', { from })
    expect(Object.keys(open.headers).join()).not.toMatch(/ratelimit|headgate/)
    const first = await send(origin, '/api/items?page=1', { from })
    expect([first.headers['x-ratelimit-remaining'], first.headers['ratelimit-policy']]).toEqual(
      seesPasses ? ['1', '"api";q=2;w=3600'] : [undefined, undefined],
    )
    expect(JSON.parse(first.body).url).toBe('/api/items?page=1')
    const forged = { 'X-Forwarded-For': '203.0.113.9', 'X-Forwarded-Uri': '/', 'X-Headgate-Verdict': 'pass' }
    expect(await statuses(2, origin, '/api//items', { from, headers: forged })).toEqual([200, 429])
    const refused = await send(origin, '/api/items', { from, headers: { Origin: 'https://app.test' } })
    expect(refused.headers).toMatchObject({
      'retry-after': expect.stringMatching(/^3\d{3}$/),
      'cache-control': 'no-store',
      'content-type': 'application/problem+json',
      'x-ratelimit-remaining': '0',
      'access-control-allow-origin': 'https://app.test',
    })
    expect(JSON.parse(refused.body)).toMatchObject({ status: 429, 'violated-policies': ['api'] })
    expect((await send(origin, '/api/items', { from: '127.0.0.3' })).status).toBe(200)

    const post = { from, method: 'POST', body: 'name=ada' }
    expect((await echoed(origin, '/login', post)).body).toBe('name=ada')
    expect((await send(origin, '/login', post)).status).toBe(429)
    expect((await send(origin, '/login', { from })).status).toBe(200)

    const guest = await send(origin, '/account', { from, headers: { Accept: 'text/html' } })
    expect([guest.status, decodeURIComponent(guest.headers.location ?? '')]).toEqual([
      307,
      '/login?next=/account',
    ])
    expect(await send(origin, '/old/7', { from })).toMatchObject({
      status: 308,
      headers: { location: '/new/7' },
    })
    expect((await send(origin, '/account', { from })).status).toBe(401)
    expect((await send(origin, '/admin', { from, headers: ada })).status).toBe(403)
    expect((await send(origin, '/', { from, headers: { Host: 'closed.test' } })).status).toBe(403)
    expect(await send(origin, '/teaser', { from, headers: ada })).toMatchObject({
      status: seesPasses ? 200 : 403,
      body: 'a preview',
    })
    expect(await send(origin, '/app-says-no', { from })).toMatchObject({ status: 403, body: 'from the app' })
    const asks = { Origin: 'https://app.test', 'Access-Control-Request-Method': 'PUT' }
    const preflight = await send(origin, '/account', { from, method: 'OPTIONS', headers: asks })
    expect(preflight).toMatchObject({
      status: seesPasses ? 204 : 403,
      headers: { 'access-control-allow-methods': 'PUT' },
    })
    expect(reached.join()).not.toMatch(/account|admin|teaser|old/)

    const page = await send(origin, '/busy', { from, headers: PAGE })
    expect([page.status, page.body]).toEqual([429, expect.stringMatching(/ä{1500}.*<\/script><\/html>$/s)])
    const solution = { 'Headgate-Solution': await solve(page.body) }
    const solved = await send(origin, '/busy', { from, headers: solution })
    expect(solved.headers['headgate-solved']).toBe('1')
    const Cookie = solved.headers['set-cookie']?.[0].split(';')[0] as string
    expect((await send(origin, '/busy', { from, headers: { Cookie } })).status).toBe(200)
    expect(reached.filter((line) => line === 'GET /busy')).toHaveLength(1)

    const spellings = ['X_Headgate_Roles', 'X-Headgate_Roles', 'X_Headgate-Roles'].map((name) => [
      name,
      'admin',
    ])
    const claims = { 'X-Headgate-User': 'root', 'X-Headgate-Tier': 'pro', ...Object.fromEntries(spellings) }
    const { headers } = await echoed(origin, '/account', { from, headers: { ...ada, ...claims } })
    expect(headers).toMatchObject({ 'x-headgate-user': 'ada', 'x-headgate-roles': 'staff' })
    expect(JSON.stringify(headers)).not.toMatch(/"(root|pro|admin)"/)
    const dropping = { ...ada, Connection: 'close, X-Headgate-Roles' }
    expect((await echoed(origin, '/account', { from, headers: dropping })).headers['x-headgate-roles']).toBe(
      'staff',
    )
    expect((await echoed(origin, '/', { from, headers: claims })).rawHeaders.join()).not.toMatch(
      // Traefik copies all of the answer's X-Headgate-* headers, the verdict too.
      name === 'traefik' ? /headgate(?!-verdict,pass,)/i : /headgate/i,
    )

    await gate.stop('SIGKILL')
    expect((await send(origin, '/', { from })).status).toBeGreaterThanOrEqual(500)
  },
)

describe('asked directly', () => {
  const about = (uri: string, more = {}) => ({
    headers: {
      'X-Forwarded-Method': 'GET',
      'X-Forwarded-Uri': uri,
      'X-Forwarded-For': '203.0.113.7',
      ...more,
    },
  })

  test('only a pass is a 2xx, and a question that cannot be believed or read is refused', async () => {
    const { origin, says } = await startGate('127.0.0.1')
    expect(await statuses(3, origin, '/', about('/api'))).toEqual([200, 200, 429])
    expect(await statuses(1, origin, '/', about('/api', { 'X-Forwarded-For': '203.0.113.8' }))).toEqual([200])
    expect((await send(origin, '/', about('/account', ada))).headers['x-headgate-user']).toBe('ada')
    expect(await send(origin, '/', about('/teaser', ada))).toMatchObject({ status: 403, body: 'a preview' })

    expect((await send(origin, '/', { ...about('/'), from: '127.0.0.2' })).status).toBe(403)
    await says(/Add 127.0.0.2 to trustProxy/)
    expect((await send(origin, '/')).status).toBe(403)
    const twice = 'GET / HTTP/1.0\r\nX-Forwarded-Uri: /\r\nX-Forwarded-Uri: /admin\r\n\r\n'
    expect(await dial(origin, twice).closed).toMatch(/^HTTP\/1.1 400 /)
    const unpack = { headers: { 'X-Headgate-Reply': 'nonsense' } }
    expect((await send(origin, '/nginx/reply', unpack)).status).toBe(400)
    expect((await send(origin, '/nginx/reply', { ...unpack, from: '127.0.0.2' })).status).toBe(403)
  })

  test('under a policy without rules, an untrusted peer is counted as itself', async () => {
    const { origin } = await startProxy(undefined, '--limit', '1/1h', '--forward-auth')
    expect((await send(origin, '/', about('/'))).status).toBe(200)
    expect((await send(origin, '/', about('/', { 'X-Forwarded-For': '203.0.113.8' }))).status).toBe(429)
  })
})
