export { createGate } from './engines.ts'
export { type Guarded, type GuardOptions, guardAction } from './guard-action.ts'
export { protectApiRoute, protectRoute } from './handlers.ts'
export { headgate } from './middleware.ts'
