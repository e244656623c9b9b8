import { actionFactory, clientFactory } from './client.ts'
import { plainHost } from './host.ts'
import type { CreateActionClient, DefineAction } from './types.ts'

export * from './common.ts'

/** Starts a chain that ends in `.action(handler)`. */
export const createActionClient: CreateActionClient = clientFactory(plainHost)

/** Defines one action from an object. */
export const defineAction: DefineAction = actionFactory(plainHost)
