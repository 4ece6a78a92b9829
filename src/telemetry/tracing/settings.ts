const PROTOCOLS = ['http/protobuf', 'http/json'] as const;

export interface TracingSettings {
  readonly protocol: (typeof PROTOCOLS)[number];
  /** The collector's, without the path and the user, which may hold a secret. */
  readonly origin: string;
}

/** Nothing when tracing is off. The SDK reads the other variables itself. */
export function tracingSettings(env: NodeJS.ProcessEnv): TracingSettings | undefined {
  const read = (name: string) => env[name]?.trim() || undefined;
  const nameOf = (setting: string) =>
    read(`OTEL_EXPORTER_OTLP_TRACES_${setting}`)
      ? `OTEL_EXPORTER_OTLP_TRACES_${setting}`
      : `OTEL_EXPORTER_OTLP_${setting}`;

  const endpoint = read(nameOf('ENDPOINT'));
  const exporter = read('OTEL_TRACES_EXPORTER')?.toLowerCase() ?? 'otlp';
  if (!endpoint || exporter === 'none' || read('OTEL_SDK_DISABLED')?.toLowerCase() === 'true') return undefined;
  if (exporter !== 'otlp') throw new Error(`OTEL_TRACES_EXPORTER must be otlp or none, not ${exporter}`);

  const asked = read(nameOf('PROTOCOL'))?.toLowerCase() ?? 'http/protobuf';
  const protocol = PROTOCOLS.find((known) => known === asked);
  if (!protocol)
    throw new Error(
      `${nameOf('PROTOCOL')} must be ${PROTOCOLS.join(' or ')}, not ${asked}; collectors usually take them on port 4318`,
    );

  // Given an address that it cannot read, the exporter would send to localhost instead.
  if (!/^https?:\/\//i.test(endpoint) || !URL.canParse(endpoint))
    throw new Error(`${nameOf('ENDPOINT')} must be a URL that starts with http:// or https://`);
  return { protocol, origin: new URL(endpoint).origin };
}
