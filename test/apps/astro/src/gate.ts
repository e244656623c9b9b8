import { createGate } from 'headgate'
import { hookPolicy } from '../hook-policy.mjs'

export const gate = createGate(
  hookPolicy([
    { path: '/_actions/greet', limit: 'small' },
    { path: '/_actions/remove', require: { role: 'admin' } },
    { path: '/_server-islands/Island', limit: 'twice' },
  ]),
)
