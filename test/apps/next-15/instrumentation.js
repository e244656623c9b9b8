export { register } from 'headgate/next/instrumentation'
