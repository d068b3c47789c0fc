/** The tests run what was built, so the build must be current even if the runner is started by hand. */
export async function setup() {
  await import('../../scripts/ready.js');
}
