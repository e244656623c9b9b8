export type { Clock } from './base/clock.ts'
export type { Duration } from './base/duration.ts'
export { HeadgateError } from './base/errors.ts'
export type { ResponseEnd } from './core/context.ts'
export type { GateEvent, VerdictReason } from './core/events.ts'
export type { RequestInfo } from './core/info.ts'
export type { GateEnvironment } from './core/types.ts'
export type { AuditEntry } from './features/controls/audit-entry.ts'
export type { GateBan } from './features/controls/bans.ts'
export type { Override, OverrideOptions } from './features/controls/overrides.ts'
export type { BanScope } from './features/controls/reset.ts'
export type { MaintenanceState } from './features/controls/switch.ts'
export type { SeenResponse } from './features/outcome/options.ts'
export type { Plugin, PluginContext } from './features/plugins/options.ts'
export type { LimitUsage } from './features/quota/usage.ts'
export { createGate } from './gate/gate.ts'
export type { CheckOptions, Gate, Verdict } from './gate/gate-types.ts'
export type { AlgorithmName } from './limits/algorithms/algorithm.ts'
export type { Decision, Reason } from './limits/decision.ts'
export { createLimiter } from './limits/limiter.ts'
export type {
  CallOptions,
  Lease,
  Limiter,
  LimiterOptions,
  LimiterStats,
  Reservation,
  SizeOptions,
  WaitOptions,
} from './limits/limiter-types.ts'
export { type MemoryStoreOptions, memoryStore } from './limits/memory/store.ts'
export type { WindowOptions } from './limits/meter.ts'
export { type PresetName, presets, type Tiers } from './limits/presets.ts'
export type { PeriodUsage, Usage } from './limits/settling/usage.ts'
export type { Ban, Store, StoreEvent, StoreFailureMode } from './limits/store.ts'
export * from './policy/exports.ts'
export type { LimitOptions, Policy, Requirement, RouteOptions, Rule } from './policy/readable-types.ts'
export type {
  LimitOptions as LimitInput,
  Policy as PolicyInput,
  Requirement as RequirementInput,
  RouteOptions as RouteInput,
  Rule as RuleInput,
  RuleContext,
  User,
} from './policy/types.ts'
export { safeReturnPath } from './request/return-address.ts'
export type { TrustProxy } from './request/trust.ts'
