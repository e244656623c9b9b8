import sendMail from '../actions/send-mail'

export default defineEventHandler(() => sendMail())
