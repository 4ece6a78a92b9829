// Loaded with --import, to make one process's wall clock wrong. Its timers stay right, as on a machine that is off.
const offsetMs = Number(new URL(import.meta.url).searchParams.get('ms'));
const trueNow = Date.now;

Date.now = () => trueNow() + offsetMs;
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
});
Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + offsetMs });
