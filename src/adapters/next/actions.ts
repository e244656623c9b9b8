import { actionFactory, clientFactory } from '../../actions/client.ts'
import type { CreateActionClient, DefineAction } from '../../actions/types.ts'
import { nextHost } from './action-host.ts'

// `headgate/actions` as Next.js resolves it, by the react-server condition: its actions find their own request.

export * from '../../actions/common.ts'

export const createActionClient: CreateActionClient = clientFactory(nextHost)
export const defineAction: DefineAction = actionFactory(nextHost)
