import type { JSX } from 'preact';

interface SparklineProps {
  /** Equal slices of the selected range. */
  readonly values: readonly number[];
  readonly label: string;
  readonly style: 'line' | 'bars';
  readonly width: number;
  readonly height: number;
}

/** A chart without axes, which shows only a shape. */
export function Sparkline({ values, label, style, width, height }: SparklineProps): JSX.Element {
  const most = Math.max(...values) || 1;
  const slice = width / values.length;
  // A pixel is left above and below for the line's own width.
  const top = (value: number): number => height - 1 - (Math.max(0, value) / most) * (height - 2);
  const points = values.map((value, index) => `${((index + 1) * slice).toFixed(1)},${top(value).toFixed(1)}`).join(' ');
  const bars = values.map((value, index) => (value > 0 ? `M${(index + 0.5) * slice} ${height}V${top(value)}` : ''));
  return (
    <svg class="curve" width={width} height={height} role="img" aria-label={label}>
      <title>{label}</title>
      {style === 'bars' ? (
        <>
          <path d={`M0 ${height}H${width}`} />
          <path d={bars.join('')} stroke-width={slice * 0.8} />
        </>
      ) : (
        <>
          <polygon points={`0,${height} ${points} ${width},${height}`} />
          <polyline points={`0,${height - 1} ${points}`} />
        </>
      )}
    </svg>
  );
}
