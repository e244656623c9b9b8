export type { History, Meter } from '../../limits/algorithms/algorithm.ts'
export type { State } from '../../limits/algorithms/state.ts'
export { applyRequest } from '../../limits/apply.ts'
export { bannedMs } from '../../limits/ban.ts'
export type { Period } from '../../limits/calendar.ts'
export type { Documents, DocumentWrite, StoredDocument } from '../../limits/documents.ts'
export type { Records } from '../../limits/records.ts'
export {
  type Ban,
  banSpaceOf,
  type Claim,
  type Note,
  nameOfSpace,
  type Store,
  type StoreAnswer,
  type StoreEvent,
  type StoreRequest,
  type Terms,
  type Total,
} from '../../limits/store.ts'
export type { Backend, BackendDocuments, Deadline, Outcome, SharedStoreOptions } from './backend.ts'
export { damagedState, newerState } from './errors.ts'
export { notApplied } from './interrupted.ts'
export { decodeKey, encodeKey } from './key-text.ts'
export { readStoreOptions, type StoreSettings } from './options.ts'
export { sharedStore } from './store.ts'
