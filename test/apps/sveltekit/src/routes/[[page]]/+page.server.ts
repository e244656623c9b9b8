import { fail, type RequestEvent } from '@sveltejs/kit'

export const load = ({ params }: RequestEvent) => ({ name: params.page ?? 'home' })
export const actions = { save: () => ({ saved: true }), guess: () => fail(401) }
