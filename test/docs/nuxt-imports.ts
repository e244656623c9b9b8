// What Nuxt and the module auto-import, with the types that the module gives them in an app.
import type { H3Event } from 'h3'
import type { CreateActionClient } from '../../dist/actions/types.js'
import type { ModuleOptions } from '../../dist/adapters/nuxt/index.js'
import type { Helpers } from '../../dist/adapters/nuxt/server/helpers.js'

type AppUser = { id: string; role: string }

export { useAction } from 'headgate/vue'
export { ref } from 'vue'
export declare const createActionClient: CreateActionClient<AppUser>
export declare const defineGatedHandler: Helpers<AppUser, H3Event>['defineGatedHandler']
export declare const getGateUser: Helpers<AppUser, H3Event>['getGateUser']
export declare function defineNuxtConfig(config: { modules: string[]; headgate: ModuleOptions }): unknown
export declare function navigateTo(path: string): Promise<void>
