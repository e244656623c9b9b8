export { refusalOf } from '../../actions/thrown-refusal.ts'
export type { ActionCallbacks, ActionStatus } from '../action-state.ts'
export { Analytics, type AnalyticsProps } from './analytics.ts'
export { SessionProvider, useSession } from './session.ts'
export { type UseAction, useAction } from './use-action.ts'
export {
  type OptimisticOptions,
  type UseOptimisticAction,
  useOptimisticAction,
} from './use-optimistic-action.ts'
