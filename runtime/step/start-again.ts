/** Thrown by any stage of an attempt that finds the lake changed under it. The step then begins a new attempt. */
export class StartAgain extends Error {}
