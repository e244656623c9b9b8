export default defineEventHandler((event) => useGate().ban(String(getQuery(event).client), '1h'))
