import { describe } from 'vitest'
import { newerNode } from '../support/apps.ts'
import { nuxtSuite } from './app-suite.ts'

const node = await newerNode()

describe.skipIf(!node)('Nuxt 4', () => nuxtSuite(4, node))
