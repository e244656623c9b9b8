import { command, form } from '$app/server'

export const greet = command(() => 'Hello')
export const remove = form(() => 'Removed')
