export default defineGatedHandler({ limit: 'own' }, () => ({}))
