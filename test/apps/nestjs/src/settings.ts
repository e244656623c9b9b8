import { Injectable, Module } from '@nestjs/common'
import type { PolicyInput } from 'headgate'

const window = '1h'

@Injectable()
export class Settings {
  /** It has no `identify`: the guards find the user. */
  readonly policy: PolicyInput = {
    trustProxy: 0,
    limit: 10,
    window,
    limits: {
      member: { limit: 2, window, by: 'user' },
      failures: { limit: 2, window, count: { status: 401 } },
      probes: { limit: 3, window, count: { status: 404 } },
      one: { limit: 1, window, algorithm: 'concurrency' },
    },
    rules: [
      { path: '/**', limit: 'probes' },
      { path: '/member/**', limit: 'member' },
      { path: '/graphql', query: { by: 'user' }, limit: 'member' },
      { path: '/graphql', query: { for: 'admins' }, require: { role: 'admin' } },
      { path: ['/docs', '/admin'], require: { role: 'admin' } },
      { path: '/alias', rewrite: '/member/method' },
    ],
  }
}

@Module({ providers: [Settings], exports: [Settings] })
export class SettingsModule {}
