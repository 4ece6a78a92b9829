import { useSession } from '../../data/session.js';
import type { Feature } from '../../data/wire.js';

export function useFeatureName(): (id: string) => string {
  const { policy } = useSession();
  return (id) => policy.features.find((feature) => feature.id === id)?.name ?? id;
}

export function FeatureOptions({ features }: { features: readonly Feature[] }) {
  return (
    <>
      <option value="">Every feature</option>
      {features.map(({ id, name }) => (
        <option key={id} value={id}>
          {name ?? id}
        </option>
      ))}
    </>
  );
}
