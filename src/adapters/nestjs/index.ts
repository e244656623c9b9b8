export { Limit, SkipLimits } from './decorators.ts'
export { HeadgateGuard } from './guard.ts'
export { HEADGATE, type HeadgateAsyncOptions, HeadgateModule } from './module.ts'
