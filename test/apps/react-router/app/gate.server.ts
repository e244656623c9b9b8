import { createGate } from 'headgate'
import { headgate } from 'headgate/react-router'
import { createRequestHandler, type MiddlewareFunction } from 'react-router'
import { hookPolicy } from '../hook-policy.mjs'

const app = createRequestHandler(() => import('virtual:react-router/server-build'))

export const gate = createGate(hookPolicy([{ path: '/', query: { root: true }, limit: 'small' }]))
export const everywhere: MiddlewareFunction<Response> = headgate(gate, { app })
