import { createGate } from 'headgate'
import { hookPolicy } from '../../../hook-policy.mjs'

export const gate = createGate(
  hookPolicy([
    { path: '/_app/remote/*/greet', limit: 'small' },
    { path: '/_app/remote/*/remove', require: { role: 'admin' } },
    { path: '/outer', limit: 'twice' },
  ]),
)
