// A real SMTP server and a real OpenID provider, on loopback.
import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { vi } from 'vitest'

const load = (tools: string, name: string) => createRequire(join(tools, 'package.json'))(name)

export async function startMailServer(tools: string) {
  const unread: { to: string; subject: string; text: string }[] = []
  const { SMTPServer } = load(tools, 'smtp-server')
  const PostalMime = load(tools, 'postal-mime')
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    onAuth: ({ username, password }, _session, done) =>
      password === 'mail-password' ? done(null, { user: username }) : done(new Error('Wrong password')),
    async onData(stream, { envelope }, done) {
      const mail = await (PostalMime.default ?? PostalMime).parse(await text(stream))
      unread.push({ to: envelope.rcptTo[0].address, subject: mail.subject, text: mail.text })
      done()
    },
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `smtp://portal:mail-password@127.0.0.1:${server.server.address().port}`,
    unread,
    /** Waits for the next such mail, and gives the link or the code in it. */
    take: (to: string, subject: string) =>
      vi.waitFor(
        () => {
          const index = unread.findIndex((mail) => mail.to === to && mail.subject === subject)
          if (index < 0) throw new Error(`No "${subject}" for ${to} among ${JSON.stringify(unread)}`)
          return /http\S+|\d{6}/.exec(unread.splice(index, 1)[0].text)?.[0] as string
        },
        { timeout: 30_000 },
      ),
    stop: () => new Promise((resolve) => server.close(resolve)),
  }
}

/** Its sign-in page takes any address. One written with `unverified:` before it is not vouched for. */
export async function startProvider(tools: string, callback: string) {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  const provider = new (load(tools, 'oidc-provider').Provider)(issuer, {
    clients: [
      {
        client_id: 'portal',
        client_secret: 'provider-secret',
        redirect_uris: [callback],
        token_endpoint_auth_method: 'client_secret_post',
      },
    ],
    pkce: { required: () => true },
    jwks: { keys: [privateKey.export({ format: 'jwk' })] },
    cookies: { keys: ['a key for tests'] },
    claims: { email: ['email', 'email_verified'], profile: ['name'] },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    // The provider's own pages load a font from the network.
    features: { devInteractions: { enabled: false } },
    findAccount: (_context, sub) => ({
      accountId: sub,
      claims: () => ({
        sub,
        name: 'Provider User',
        email: sub.replace('unverified:', ''),
        email_verified: !sub.startsWith('unverified:'),
      }),
    }),
  })
  const serveProtocol = provider.callback()
  server.on('request', async (request, response) => {
    const { pathname, searchParams } = new URL(request.url as string, issuer)
    if (!pathname.startsWith('/interaction/')) return serveProtocol(request, response)
    const accountId = searchParams.get('who')
    if (!accountId) {
      response.setHeader('content-type', 'text/html')
      return response.end(
        '<link rel=icon href=data:,><form><input name=who aria-label=Who><button>Allow</button></form>',
      )
    }
    const grant = new provider.Grant({ accountId, clientId: 'portal' })
    grant.addOIDCScope('openid email profile')
    const result = { login: { accountId }, consent: { grantId: await grant.save() } }
    await provider.interactionFinished(request, response, result)
  })
  return {
    env: { AUTH_ACME_ID: 'portal', AUTH_ACME_SECRET: 'provider-secret', AUTH_ACME_ISSUER: issuer },
    stop() {
      server.closeAllConnections()
      server.close()
    },
  }
}
