export default defineGatedHandler({ limit: 'twice' }, () => ({}))
