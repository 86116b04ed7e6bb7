# Copy to .github/workflows/capacity.yaml in a clone of Headroom, and point STUDY
# at your own study file. As it stands, it reports on the simulated sample.
name: capacity
on:
  schedule:
    - cron: "30 2 * * *"
  workflow_dispatch:
permissions:
  contents: read
concurrency: capacity
env:
  STUDY: configs/nightly.yaml
jobs:
  report:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: go install ./cmd/headroom

      # A cache cannot be changed, so each run saves a new one and starts from the latest.
      # GitHub may evict it. Keep the folder elsewhere too if the logs cannot rebuild it.
      - uses: actions/cache/restore@v4
        with:
          path: report
          key: capacity-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: capacity-

      - name: Make the report
        shell: bash
        run: >-
          headroom run -c "$STUDY" --out report --window 28d --html report.html
          --fail-on 'goal,days-left<30' --format markdown >>"$GITHUB_STEP_SUMMARY"

      # These run after exit code 3 too.
      - uses: actions/cache/save@v4
        if: ${{ !cancelled() }}
        with:
          path: report
          key: capacity-${{ github.run_id }}-${{ github.run_attempt }}
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: capacity-report
          path: report.html
