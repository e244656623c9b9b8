import type { Handle } from '@sveltejs/kit'
import { sequence } from '@sveltejs/kit/hooks'
import { headgate } from 'headgate/sveltekit'
import { gate } from './lib/server/gate'

const own: Handle = ({ event, resolve }) => resolve(event)

export const handle: Handle = sequence(headgate(gate), own)
