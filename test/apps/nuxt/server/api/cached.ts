export default defineGatedHandler({ require: 'user' }, () => 'Private and cached')
