import type { RequestHandler } from '@builder.io/qwik-city'
import { headgate } from 'headgate/qwik'
import { gate } from '../../../gate'

export const onRequest: RequestHandler = headgate(gate, { limit: 'own' })
export const onGet: RequestHandler = ({ text }) => void text(200, 'ok')
