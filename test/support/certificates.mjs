// With NODE_EXTRA_CA_CERTS set, Node 20 parses every root certificate as it starts, which takes several times as long
// as the rest of its start. The tests start many processes, and only those that reach a registry need the variable.

/** Keeps the variable from the programs that this process starts. */
export function withholdExtraCertificates() {
  const { NODE_EXTRA_CA_CERTS } = process.env
  if (NODE_EXTRA_CA_CERTS) process.env.HEADGATE_TEST_CA_CERTS = NODE_EXTRA_CA_CERTS
  delete process.env.NODE_EXTRA_CA_CERTS
}

/** What to add to the environment of a program that reaches a registry. @returns {Record<string, string>} */
export function extraCertificates() {
  const file = process.env.HEADGATE_TEST_CA_CERTS
  return file ? { NODE_EXTRA_CA_CERTS: file } : {}
}
