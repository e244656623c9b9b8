export type { ActionCallbacks, ActionStatus } from '../action-state.ts'
export { Analytics, type AnalyticsProps } from './analytics.ts'
export type { ActionReference } from './reference.ts'
export { type ActionOptions, type UseAction, useAction } from './use-action.ts'
export {
  type OptimisticOptions,
  type UseOptimisticAction,
  useOptimisticAction,
} from './use-optimistic-action.ts'
