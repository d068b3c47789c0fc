/** A project's stored summary, for a test that makes its project by SQL. */
export const summaryWith = (fields) => ({
  alias: null,
  channels: [],
  notifyChannels: [],
  tagFormat: 'v{{version}}',
  bumpsVersions: false,
  ...fields,
});
