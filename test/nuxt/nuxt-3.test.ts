import { describe } from 'vitest'
import { nuxtSuite } from './app-suite.ts'

describe('Nuxt 3', () => nuxtSuite(3))
