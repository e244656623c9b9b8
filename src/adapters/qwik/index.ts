export type { CallRefusal } from '../common/call-refusal.ts'
export { type Guard, guard } from './guard.ts'
export { headgate } from './plugin.ts'
