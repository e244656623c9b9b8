import type { Description } from '../../features/description.ts'
import {
  anyOf,
  choice,
  field,
  matching,
  object,
  oneOrMany,
  ref,
  sameAs,
  whole,
} from '../../features/json-schema.ts'

/** The `proxy` field's part of policy.schema.json. */
export const PROXY_SCHEMA: Description['schema'] = {
  policy: {
    proxy: field(
      'Settings for headgate serve.',
      object({
        ...sameAs('pool', ['upstreams', 'balance', 'health']),
        listen: field(
          'HOST:PORT. Default 127.0.0.1:8080.',
          anyOf(ref('text'), { type: 'integer', minimum: 0, maximum: 65535 }),
        ),
        pools: field(
          'Upstreams for some paths or hosts. The first that matches is used.',
          oneOrMany(ref('pool')),
        ),
        forwardAuth: field("Answers another proxy's questions and forwards nothing.", ref('flag')),
        workers: field('How many processes serve. Default 1.', whole(1, 256)),
        tls: field(
          'TLS towards clients.',
          object(
            {
              cert: field('A PEM file with the certificate.', ref('text')),
              key: field('A PEM file with its key.', ref('text')),
            },
            { required: ['cert', 'key'] },
          ),
        ),
        upstreamCa: field("A PEM file of the authorities that sign upstreams' certificates.", ref('text')),
        preserveHost: field('Default true. When false, upstreams get their own name as Host.', ref('flag')),
        via: field('Adds a Via header to each request, with this name or headgate. Default false.', {
          type: ['boolean', 'string'],
        }),
        timeouts: field(
          'How long the proxy waits.',
          object({
            headers: field("For a client to send a request's headers. Default 30s.", ref('duration')),
            body: field('For a client that stops sending or reading. Default 60s.', ref('duration')),
            idle: field("For a client's connection between requests. Default 75s.", ref('duration')),
            connect: field('For connecting to an upstream. Default 5s.', ref('duration')),
            upstream: field('For a silent upstream. Default 60s.', ref('duration')),
            upstreamIdle: field(
              "For a connection to an upstream between requests. Keep it below the upstream's own. Default 1s.",
              ref('duration'),
            ),
            stream: field('For a silent WebSocket or event stream. Default 1h.', ref('duration')),
            drain: field('For responses to end after SIGTERM. Default 30s.', ref('duration')),
            worker: field(
              'For a worker that does not answer the primary process, before it is replaced. Default 30s.',
              ref('duration'),
            ),
          }),
        ),
        maxHeaderSize: field(
          'Bytes, or a size such as 64KiB. Default 16KiB.',
          anyOf({ type: 'integer', minimum: 1 }, ref('text')),
        ),
        maxBodySize: field(
          'Bytes, or a size such as 10MB. Default: no cap.',
          anyOf({ type: 'integer', minimum: 1 }, ref('text')),
        ),
        maxConnections: field('How many clients may be connected. Default 10,000.', whole(1)),
        statusPath: field(
          "The proxy's own health endpoint. Default /.headgate/health.",
          anyOf(matching('^/'), { const: false }),
        ),
        accessLog: field('A file, or - for standard output.', ref('text')),
        admin: field(
          'HOST:PORT for the dashboard, its API and /metrics. It needs HEADGATE_ADMIN_TOKEN.',
          anyOf(ref('text'), { type: 'integer', minimum: 0, maximum: 65535 }),
        ),
        analytics: field(
          'Records page views, and answers the beacon.',
          anyOf(
            ref('flag'),
            object({
              database: field(
                'sqlite:FILE or a postgres:// URL. Default sqlite:headgate-analytics.db.',
                ref('text'),
              ),
              schema: field('The Postgres schema that holds the tables.', ref('text')),
              createTables: field('Default true.', ref('flag')),
              record: field("Who records a page's first load. Default gate.", { enum: ['gate', 'beacon'] }),
              timeZone: field("Where a visitor's day begins. Default UTC.", ref('text')),
              retention: field('Default 90d.', anyOf(ref('duration'), { const: 'forever' })),
              keepAddresses: field("Stores each page view's address.", ref('flag')),
              exclude: field('Path patterns that are never recorded.', ref('texts')),
              hosts: field("The site's other hosts, which are no referrers.", ref('texts')),
              maxQueue: field('How many page views may wait to be written. Default 50,000.', whole(1)),
            }),
          ),
        ),
        alerts: field(
          'Posts to a webhook when events pass a threshold.',
          object(
            {
              url: field('The webhook.', ref('text')),
              secret: field(
                'whsec_ and 24 or more bytes in base64, or false to send unsigned.',
                anyOf(ref('text'), { const: false }),
              ),
              thresholds: field(
                'How many events of a topic within the window raise an alert. false silences it.',
                {
                  type: 'object',
                  properties: {
                    threshold: field(
                      "A key has reached one of a limit's warnAt shares. Each is sent on its own, unless this is false.",
                      anyOf({ const: 1 }, { const: false }, ref('variable')),
                    ),
                  },
                  additionalProperties: anyOf(
                    { type: 'integer', minimum: 1 },
                    { const: false },
                    ref('variable'),
                  ),
                },
              ),
              window: field('Default 1m.', ref('duration')),
              cooldown: field(
                'How long further events are gathered into one alert. Default 5m.',
                ref('duration'),
              ),
              retries: field('Default 3.', whole(0, 10)),
              name: field('Names this site or server in each alert.', ref('text')),
            },
            { required: ['url', 'secret'] },
          ),
        ),
      }),
    ),
  },
  definitions: {
    upstream: anyOf(
      ref('text'),
      object(
        {
          url: field("The upstream's origin.", ref('text')),
          weight: field('Its share of the traffic. Default 1.', whole(1)),
        },
        { required: ['url'] },
      ),
    ),
    pool: object(
      {
        upstreams: field(
          'http://HOST:PORT, https://HOST:PORT or unix:PATH, alone or with a weight.',
          oneOrMany(ref('upstream')),
        ),
        balance: field(
          'How to choose an upstream. Default round-robin.',
          choice('round-robin', 'random', 'least-connections'),
        ),
        health: field(
          'Health checks.',
          object({
            path: field('Asked of every upstream; 2xx and 3xx are healthy.', matching('^/')),
            interval: field('Default 2s.', ref('duration')),
            timeout: field('Default 2s.', ref('duration')),
            failures: field('How many probes in a row must fail. Default 2.', whole(1)),
          }),
        ),
        ...sameAs('rule', ['path', 'host']),
      },
      { required: ['upstreams'] },
    ),
  },
}
