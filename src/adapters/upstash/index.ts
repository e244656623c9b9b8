export { type UpstashStoreOptions, upstashStore } from '../../stores/upstash/index.ts'
