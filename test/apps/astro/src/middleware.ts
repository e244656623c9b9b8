import type { MiddlewareHandler } from 'astro'
import { headgate } from 'headgate/astro'
import { gate } from './gate'

export const onRequest: MiddlewareHandler = headgate(gate)
